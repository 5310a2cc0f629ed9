"""The lessons' widgets: the `controls`, the `frame` around them, and a colony to `watch`."""

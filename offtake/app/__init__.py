"""The teaching app that `offtake app` serves.

`colony`, `luck`, `harvest` and `stock` hold each page's words, computing and drawing, and import no
widgets. `pages` and `widgets` put them on the screen, and `server` serves them.
"""

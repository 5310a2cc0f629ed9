"""The app that `offtake app` serves. `routes` lists its pages, and `server` serves them."""

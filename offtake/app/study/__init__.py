"""“Your study”: a whole study with no terminal.

`page`, `opening` and `panels` put it on the screen. The other modules import no widgets.
"""

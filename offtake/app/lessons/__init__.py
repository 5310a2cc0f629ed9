"""The lessons.

`colony`, `luck`, `harvest`, `stock` and `rescue` hold each page's words, computing and drawing, and
import no widgets. `pages` and `widgets` put them on the screen.
"""

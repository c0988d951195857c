"""The planning board, which `quayplan serve` opens in a browser.

request -> guards -> routes -> Board -> an edit of the record -> a checked plan -> Folder -> page
"""

import lazy_loader

# The stub beside this file lists the names. Each is imported on first use, so that --help is quick.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

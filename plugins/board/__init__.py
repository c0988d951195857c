"""The planning board, which `quayplan serve` opens in a browser.

request -> guards -> routes -> Board -> an edited instance -> a checked plan -> History -> page
"""

"""The running plan, which takes in each export of a terminal's schedule, and its folder.

export, edit, setting -> journal -> record -> instance -> plan in dates -> page, copy, log
"""

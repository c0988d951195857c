"""Asks whether a reading of a table makes sense as a schedule of ships.

If it does not, the other readings are tried. The only sensible one is taken, and `Table.doubt` says
so. Of several, a setting must choose (`Unsettled`). With none, the odd rows are named.

    readings.py   which columns hold a field
    calendar.py   in which order a date has its parts
    oddities.py   the calls that are still unlike the rest
"""

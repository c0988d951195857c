"""The running plan, which takes in each export of a terminal's schedule.

export -> matching -> the ledger of calls -> an instance at now -> revise -> what changed
"""

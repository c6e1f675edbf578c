"""The sentences that a report leads with. Each says no more than a table shows, and says which method it rests on.

They are plain text, in which `$beta$` marks a name that is to be printed as a symbol.
"""

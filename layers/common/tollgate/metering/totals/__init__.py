"""Sums of the call rows, kept from the table's stream.

A batch of rows goes into the platform's `backlog` with one small write. Once a few thousand sums
have gathered there, `folding` adds them to the `pages` of each of the `views`, so that many calls
share each write. A `snapshot` reads pages, backlog and the newest rows as one.
"""

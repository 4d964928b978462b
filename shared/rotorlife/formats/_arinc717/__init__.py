"""Raw recorder streams of ARINC 717 and 573. docs/raw-files.md gives the rules.

`sync` finds the subframes, `words` decodes a layout's parameters from them, and `clock` says when each was recorded.
"""

"""Timing a list in a shop whose lots can block their machines, or must not wait for long.

Most lists deadlock under these rules, or break a wait whatever their times. So a list is taken as a
wish, and *settled* into one that works: a lot that is in the way goes on first (`blocking`), and a
step is put off until the next can follow (`putting_off`). Each task is timed as in any other shop.
"""

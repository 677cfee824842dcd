"""From the planner's files to a shop, orders, a schedule or progress.

The folders are the stages, and each uses only those before it: `files`, `values`, `tables`,
`rules`, `records`, `shops`.
"""

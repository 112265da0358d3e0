"""The optimizer for schedules: linear programs, solved by HiGHS and checked by simulation."""

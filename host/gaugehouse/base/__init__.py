"""What every room needs: errors, units, times, safe writing and the data types.

Start with `series`, whose readings and flows pass between the rooms.
"""

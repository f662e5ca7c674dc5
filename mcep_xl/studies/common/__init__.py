"""The steps that studies share: fitting, recommending, scoring, and sharing out the time."""

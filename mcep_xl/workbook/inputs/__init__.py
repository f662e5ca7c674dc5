"""What each input means: located cells become the model's records and arrays.

A check that concerns one particular table or setting belongs here.
"""

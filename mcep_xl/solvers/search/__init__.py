"""Direct searches, which improve a policy by scoring its neighbours in the simulator."""

"""The upper bound on every policy, from futures solved with hindsight."""

"""What the methods share: their result, order costs, scales, starts, and what each supports."""

"""What a comparison means, in patterns and read queries alike: for single values, and for whole columns."""

"""What each learner computes, a module each. `table` lists them, and `strategy` says what they provide."""

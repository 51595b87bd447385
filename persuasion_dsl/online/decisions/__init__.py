"""Decision sets: what Algorithm 1 chooses from."""

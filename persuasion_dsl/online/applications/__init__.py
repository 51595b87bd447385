"""Decision sets beyond persuasion, an application to a module."""

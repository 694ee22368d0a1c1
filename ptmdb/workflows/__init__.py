"""What the commands do: each reads files, calls the science, and lands the result."""

"""What `groundwatch check` tries."""

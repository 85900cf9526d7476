"""Who is told what and when; composing and sending mail."""

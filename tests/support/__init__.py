"""What tests share: real servers, daemons, and made-up events and records."""

"""What every reader of users' files builds on: text, numbers, angles, times, tables and TOML."""

"""What every reader shares: compression, encodings, line ends, numbers, tables and XML."""

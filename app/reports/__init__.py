"""What is drawn from published levels for people to read: client files, factsheets and tables."""

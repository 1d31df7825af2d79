"""What GraphQL and the console share: users, their rights, and jobs."""

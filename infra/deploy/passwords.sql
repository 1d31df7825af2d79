-- Sets each role's password from the file of its name. Run it with psql as a superuser, and again to change them.
-- The folder is /run/secrets unless INDEXLEDGER_SECRETS names another. An unreadable file leaves its role no password.
\set ON_ERROR_STOP on
SET log_statement = none;
SET log_min_error_statement = panic;

\set password `cat "${INDEXLEDGER_SECRETS:-/run/secrets}/owner"`
ALTER ROLE indexledger_owner PASSWORD :'password';
\set password `cat "${INDEXLEDGER_SECRETS:-/run/secrets}/writer"`
ALTER ROLE indexledger_writer PASSWORD :'password';
\set password `cat "${INDEXLEDGER_SECRETS:-/run/secrets}/reader"`
ALTER ROLE indexledger_reader PASSWORD :'password';

-- The three roles. Run it with psql as a superuser, connected to the ledger's database, which should hold nothing else.
-- It can be run again. The rights to tables come from grants.sql, once `indexledger migrate` has made them.
\set ON_ERROR_STOP on
BEGIN;

SELECT format('CREATE ROLE %I LOGIN', name)
FROM unnest(ARRAY['indexledger_owner', 'indexledger_writer', 'indexledger_reader']) AS name
WHERE to_regrole(name) IS NULL
\gexec

REVOKE ALL ON DATABASE :"DBNAME" FROM PUBLIC;
GRANT CONNECT ON DATABASE :"DBNAME" TO indexledger_owner, indexledger_writer, indexledger_reader;

REVOKE ALL ON SCHEMA public FROM PUBLIC;
GRANT USAGE ON SCHEMA public TO indexledger_owner, indexledger_writer, indexledger_reader;
GRANT CREATE ON SCHEMA public TO indexledger_owner;

-- Writers queue on an advisory lock. By default any role may take one, so a reader could hold up the close.
SELECT format('REVOKE EXECUTE ON FUNCTION %s FROM PUBLIC', oid::regprocedure)
FROM pg_proc WHERE proname ~ '^pg_(try_)?advisory_(xact_)?lock'
\gexec
GRANT EXECUTE ON FUNCTION pg_advisory_xact_lock(bigint) TO indexledger_owner, indexledger_writer;

COMMIT;

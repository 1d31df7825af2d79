"""A value of the ledger stands in for the type that mirrors it, so renaming one of its attributes must fail here."""

from importlib import import_module

import pytest

from indexledger.graphql.schema import schema

MIRRORED = {
    "app.audit.complaints": "Complaint",
    "app.audit.differences": "Diff LevelDifference Delivered FactDifference DefinitionDifference",
    "app.audit.evidence": "Evidence EvidenceCheck",
    "app.audit.explaining": "Explanation=Explained ExplainedInput",
    "app.audit.histories": "LevelEntry LevelHistory",
    "app.audit.lineage": "Approval FactVersion",
    "app.audit.searching": "Commit=LogEntry LogEvent",
    "app.audit.verifying": "Check Verification",
    "app.defining": "Defined MethodologyVersion",
    "app.reports.factsheet": "Factsheet PeriodFigures=Period Drawdown YearReturn=Year Leverage Allocation GroupWeight",
    "app.ingesting": "Ingested",
    "app.service.jobs": "Job JobProgress=Job Failure",
    "app.levels": "Revision=LevelRevision",
    "app.live": "LiveLevel Update",
    "app.changes.proposals": "Proposal Notice Signature",
    "app.publishing": "Published",
    "app.rebuilding": "Rebuilt",
    "app.reconciling": "Reconciliation Break",
    "app.status": "Status",
    "app.service.tasks": "Backtested",
    "app.service.users": "IssuedToken=Issued",
    "domain.errors": "Fault",
    "domain.events.facts": "SourceFile",
    "domain.events.indices": "Hold=IndexHeld",
    "domain.events.proposals": "Correction FactChange Restatement=NoticeIssued",
    "domain.facts.fact": "Fact",
    "domain.impact": "Impact IndexImpact LevelChange WorkingChange SelectionImpact",
    "domain.levels": "Flag Carried",
    "domain.rulebooks.base": "Holding",
    "domain.selections": "Selection",
    "replay.findings": "Finding",
    "replay.history": "Replayed ReplayDifference=Difference",
}


@pytest.mark.parametrize("module", MIRRORED)
def test_each_plain_field_is_an_attribute_of_the_value_that_stands_in(module):
    for pair in MIRRORED[module].split():
        name, _, own = pair.partition("=")
        value = getattr(import_module(f"indexledger.{module}"), own or name)
        fields = [field.python_name for field in schema.get_type_by_name(name).fields if not field.base_resolver]
        assert fields and [field for field in fields if not hasattr(value, field)] == [], name

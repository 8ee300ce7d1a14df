from unserved.report.blocks import Section
from unserved.report.sections import section
from unserved.studies.result import Result


def view(result: Result) -> Section:
    return Section("Assessment", [section(part).findings[0] for part in result.parts.values()], [])

"""Names for people to read. Reports show them; tables of results, flags and other rows keep to the ids."""

from unserved.model.draft import Draft
from unserved.model.spec import ELEMENT_TABLES, Column, Topic

NAMED_TABLES = (*ELEMENT_TABLES, "nodes", "demands", "candidates")

_NAME = Column("display_name", "text", "What reports call it. Empty: its id.", private=True)
_GROUP_NAME = Column(
    "group_display_name", "text", "What reports call its group; one row of the group is enough.", private=True
)


def _one_name_a_group(draft: Draft) -> None:
    if not draft.gives("demands", _GROUP_NAME.name):
        return
    named = draft["demands"][draft["demands"][_GROUP_NAME.name] != ""]
    first = named.groupby("group")[_GROUP_NAME.name].transform("first")
    for row in named.index[named[_GROUP_NAME.name] != first]:
        problem = f"the group '{named.at[row, 'group']}' is already called '{first[row]}'"
        draft.fault_at("demands", row, _GROUP_NAME.name, problem, "Give a group one name.")


TOPIC = Topic(
    columns=dict.fromkeys(NAMED_TABLES, (_NAME,)) | {"demands": (_NAME, _GROUP_NAME)}, checks=(_one_name_a_group,)
)

"""Files the turns of a job in a palace, and prints the ids that each of its queries finds."""

import json
import sys

# mempalace takes what is in PYTHONPATH off the path.
packages, job_path, palace = sys.argv[1:]
sys.path.insert(0, packages)

from mempalace.convo_miner import file_conversation_exchange
from mempalace.palace import get_collection
from mempalace.searcher import search_memories

with open(job_path, encoding="utf-8") as file:
    job = json.load(file)

collection = get_collection(palace)
turn_of = {}
for turn in job["turns"]:
    # The write path of its live integrations, with an exchange as its miner spells one.
    drawer = file_conversation_exchange(
        collection,
        wing=turn["project"],
        room="conversations",
        text=f"> {turn['prompt']}\n{turn['response']}",
        source_file=turn["sessionId"],
        agent="bench",
    )
    turn_of[drawer] = {"id": turn["id"], "sessionId": turn["sessionId"]}


def search(query, strategy):
    found = search_memories(
        query["text"], palace, wing=query.get("project"), n_results=50, candidate_strategy=strategy
    )
    if "error" in found:
        raise RuntimeError(found["error"])
    return [turn_of[hit["drawer_id"]] for hit in found["results"]]


json.dump({s: [search(query, s) for query in job["queries"]] for s in job["strategies"]}, sys.stdout)

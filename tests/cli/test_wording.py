"""Errors and warnings name verbs and flags, and not the routes, parts and fields of the HTTP API."""

import pytest
import typer

from motifbase.cli.main import build_app
from motifbase.cli.wording import in_words_of, reworded
from tests.messages import HTTP_TALK, messages_with_http_talk


def test_no_message_of_the_service_is_left_speaking_of_http():
    root, messages = typer.main.get_command(build_app()), messages_with_http_talk()
    assert len(messages) > 50
    with in_words_of(root.commands["match"], root):
        assert [text for text in map(reworded, messages) if HTTP_TALK.search(text)] == []


@pytest.mark.parametrize(
    ("arguments", "text", "code", "said"),
    [
        (["describe", "nowhere"], None, 3, "`motifbase graphs` lists the graphs."),
        (["import", "g", "-"], "a,b\n", 4, "or pass --replace."),
        (["import", "h", "-"], "source,target\na,b\nc\n", 2, "pass --on-error skip to"),
        (["import", "h", "-", "--vertex-id", "a"], "source,target\na,b\n", 2, "Send one with --vertices."),
        (["import", "h", "-", "--source", "`target`"], "x,y\na,b\n", 2, "--source names the column '`target`'"),
        (["import", "h", "-"], '{"edges": [5]}', 2, "an object with `source` and `target`"),
        (["match", "g", "(a) LIMIT 1"], None, 2, "Use --limit."),
        (["match", "g", "(a)", "--distinct", "--mode", "homomorphism"], None, 2, "use --mode monomorphism."),
        (["match", "g", "(a)", "--timeout", "-1"], None, 2, "Error: --timeout "),
        (["query", "g", "RETURN $x"], None, 2, "--param NAME=VALUE"),
        (["query", "g", "MATCH (a:mode) RETURN a"], None, 0, 'No vertex has the label "mode".'),
        (["census", "g", "--size", "9"], None, 2, "Error: --size must be a whole number"),
    ],
)
def test_a_message_names_flags_and_keeps_the_users_own_text(run, arguments, text, code, said):
    run("import", "g", "-", "--replace", input="a,b\n")
    assert said in run(*arguments, input=text, code=code).stderr


def test_json_has_the_services_own_words(run):
    assert "GET /v1/graphs" in run("describe", "nowhere", "--json", code=3).stderr

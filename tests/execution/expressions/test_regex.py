"""`=~` gives what Java's `Pattern.matches` gives, or refuses."""

import pytest

from motifbase.model.errors import InvalidInput
from tests.matching.running import in_memory
from tests.read_queries import ask
from tests.strategies import graph

AS_IN_JAVA = [
    # The pattern, texts that it matches, and texts that it does not
    ("a.b", ["a b", "aéb"], ["a\nb", "a\rb", "a\x85b", "a\u2028b"]),
    ("(?s:.).", ["\ra"], ["a\r"]),
    ("[.]\\.", [".."], ["a.", ".a"]),
    (r"\s\S", ["\va", " é"], [" \v", "\xa0a"]),
    (r"[\s-a][^\S ]", ["-\v", "a\t"], ["1\t", "a ", "aa"]),
    (r"\v+", ["\n\v\f\r\u2029"], [" "]),
    (r"[\t-\v]", ["\n", "\v"], ["\r"]),
    (r"\h\H", ["\xa0\n", "\ta"], ["\n\n", "  "]),
    (r"\0101\u00e9\x41", ["AéA"], ["\b1éA"]),
    ("a{02}b{00,10}", ["aab"], ["a{02}b"]),
    (r"\Q[a&&b].\E+\Q(", ["[a&&b]..("], ["[a&&b]x("]),
    (r"[\Q]&&[\E]", ["]", "&", "["], ["Q"]),
    (r"a&&b[\[&]", ["a&&b["], ["a"]),
    ("[]a][^]a]", ["]b"], ["a]"]),
    ("(?i)ask", ["ASK"], ["a\N{LATIN SMALL LETTER LONG S}k", "as\N{KELVIN SIGN}"]),
    ("(?i)[^k]€", ["\N{KELVIN SIGN}€"], ["K€"]),
    ("(?iu)plzeň", ["PLZEŇ"], ["plzen"]),
    ("(?i:a)é((?i)b)c", ["AéBc"], ["AÉBc", "AéBC"]),
    ("^a$|^(b$)", ["a", "b"], ["a\n"]),
    (r"(?s).*a(,|$).*", ["a", "a,\nb"], ["ab", "b\n"]),
    ("(?ms).*^b$.*", ["a\nb\nc"], ["ab", "", "a\r\n"]),
]


def matches(text, pattern):
    return ask(in_memory(graph("a")), "RETURN $text =~ $pattern", parameters={"text": text, "pattern": pattern})[0][0]


@pytest.mark.parametrize(("pattern", "matched", "others"), AS_IN_JAVA)
def test_it_means_what_it_does_in_java(pattern, matched, others):
    assert [text for text in matched + others if matches(text, pattern)] == matched


@pytest.mark.parametrize(
    ("pattern", "text", "named"),
    [
        (r"(?U)\w+", "é", "`(?U)`"),
        (r"(?iU:\w)", "é", "`(?U)`"),
        ("[a-z&&[^b]]", "a", "`&&`"),
        ("[a-z&&b]", "a", "`&&`"),
        ("[a[b]]", "a", "nested class"),
        ("[[:alpha:]]", "a", "nested class"),
        ("(?i)é", "É", "`(?iu)`"),
        (r"(?i)[\x80-\u20ac]", "É", "`(?iu)`"),
        (r"(a)\12", "a\n", "backreferences"),
        (r"a\b{g}", "a", "graphemes"),
        ("a(?i){2}", "a", "count after flags"),
        (r"a$\s", "a\n", "last line break"),
        (r"(a$|b)\s", "a\n", "last line break"),
        (r"(?ms)a$.*", "a\r\nb", "carriage return"),
        (r"(?m)a\n^", "a\n", "end of a text"),
        ("(?x)a b", "ab", "(?x"),
        (r"\p{Alpha}", "a", r"\p{Alpha}"),
        (r"a\Z", "a", r"\Z"),
        ("a++", "a", "possessive"),
        ("[a", "a", "missing ]"),
        ("a\\", "a", "cannot use"),
    ],
)
def test_what_would_be_read_otherwise_is_refused_by_name(pattern, text, named):
    with pytest.raises(InvalidInput) as refusal:
        matches(text, pattern)
    assert named in refusal.value.detail

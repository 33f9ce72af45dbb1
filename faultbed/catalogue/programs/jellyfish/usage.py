"""Makes up a word, and finds its sound, its stem or its distance from a misspelling."""

from random import Random

from jellyfish import _jellyfish as jellyfish

ONSETS = "bcdfghjklmnprstvwyzbdlmnrst"
CLUSTERS = "ch sh th ph wh kn gn wr sch st tr qu x mac pf ck dg gh cc ps".split()
VOWELS = "a e i o u a e i o a e ee ia io ou y ai".split()
CODAS = "n r s t l m nd rt ll ss mb gh ght ck tch dge w v z x".split()
ENDINGS = (
    "s es ies sses ed eed ing y ly e ational tional ence ance izer ably ally ously ization ation "
    "ator alism iveness fulness ality ivity bility ology icate ative alize icity ical ful ness al "
    "er ic able ible ant ement ment ent sion tion ism ate ous ive ize"
).split()
CODES = ["soundex", "metaphone", "metaphone", "nysiis", "match_rating_codex"]
DISTANCES = [
    "levenshtein_distance",
    "damerau_levenshtein_distance",
    "hamming_distance",
    "jaro_similarity",
    "jaro_winkler_similarity",
    "match_rating_comparison",
]


def word(draw: Random) -> str:
    pieces = []
    for _ in range(1 + int(draw.expovariate(1.2))):
        if draw.random() < 0.85:
            pieces.append(draw.choice(ONSETS if draw.random() < 0.75 else CLUSTERS))
        pieces.append(draw.choice(VOWELS))
    for chance, choices in ((0.5, CODAS), (0.35, ENDINGS)):
        if draw.random() < chance:
            pieces.append(draw.choice(choices))
    text = "".join(pieces)
    if draw.random() < 0.05:
        return draw.choice(["", text[0], text.upper(), f"{text} {text[::-1]}", f"é{text}", "o'b"])
    return text.title() if draw.random() < 0.3 else text


def misspelt(draw: Random, text: str) -> str:
    letters = list(text)
    for _ in range(int(draw.expovariate(0.6))):
        place = draw.randint(0, len(letters))
        pair = letters[place : place + 2]
        letters[place : place + 2] = draw.choice([pair[::-1], pair[1:], ["e", *pair], ["k"]])
    return "".join(letters)


def run(number: int) -> object:
    draw = Random(number)
    text, share = word(draw), draw.random()
    if share < 0.5:
        return getattr(jellyfish, draw.choice(CODES))(text)
    if share < 0.75:
        return jellyfish.porter_stem(text.lower())
    other = misspelt(draw, text) if draw.random() < 0.8 else word(draw)
    if share < 0.77:
        return jellyfish.jaro_winkler_similarity(text, other, long_tolerance=True)
    return getattr(jellyfish, draw.choice(DISTANCES))(text, other)

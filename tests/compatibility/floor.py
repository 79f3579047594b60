"""Compares two surfaces. Schemas are compared by shape, as their names reach no caller."""

from collections import defaultdict

from tests.compatibility.surface import BOUNDS_ABOVE, BOUNDS_BELOW

# It follows the machine now, and a graph beyond it is mapped.
WITHDRAWN = {"MOTIFBASE_MEMORY_CACHE_BYTES defaults to 2147483648"}


def breaches(released, today):
    """What a user of the released surface would miss today, in words."""
    old, new = _Promises(released), _Promises(today)
    found = [f"no longer: {offer}" for offer in old.offers - new.offers - WITHDRAWN]
    for place in old.needs.keys() & new.needs.keys():
        for given in old.needs[place]:
            if missing := min((needed - given for needed in new.needs[place]), key=len):
                found.append(f"newly required: {place}: {', '.join(sorted(missing))}")
    for place, key in old.bounds.keys() & new.bounds.keys():
        if max(new.bounds[place, key]) < max(old.bounds[place, key]):
            found.append(f"tighter: {place}: {key}")
    return sorted(found)


class _Promises:
    def __init__(self, surface):
        self._schemas = surface["schemas"]
        self.offers = {f"{name} runs {target}" for name, target in surface["entry points"].items()}
        # For each form that an input may take: the fields that it must have, and its bounds, where more is looser
        self.needs, self.bounds = defaultdict(list), defaultdict(list)
        for name, route in surface["routes"].items():
            self._route(name, route)
        for name, schema in surface["settings"].items():
            self._schema(name, schema, is_input=True)
        for name, parameters in (surface["commands"] | surface["python"]).items():
            self.offers.add(name)
            self.needs[name].append({each for each, traits in parameters.items() if "is required" in traits})
            for each, traits in parameters.items():
                self.offers |= {f"{name} {each} {trait}" for trait in ["exists", *traits] if trait != "is required"}

    def _route(self, name, route):
        self.offers.add(f"{name} is for {' and '.join(route['roles']) or 'anyone'}")
        self.needs[name].append(set(route["required"]))
        for part, schema in (route["parameters"] | route["request"]).items():
            self._schema(f"{name} takes {part}", schema, is_input=True)
        for status, bodies in route["responses"].items():
            self.offers.add(f"{name} gives {status}")
            for media, schema in bodies.items():
                self._schema(f"{name} gives {status} {media}", schema, is_input=False)

    def _schema(self, place, schema, is_input, within=()):
        self.offers.add(place)
        if "default" in schema and is_input:
            self.offers.add(f"{place} defaults to {schema['default']!r}")
        if name := schema.get("$ref"):
            if name not in within:
                self._schema(place, self._schemas[name], is_input, (*within, name))
            return
        values = [schema["const"]] if "const" in schema else schema.get("enum", [])
        self.offers |= {f"{place} may be {value!r}" for value in values}
        kinds = [] if values else schema.get("type", [])
        for kind in [kinds] if isinstance(kinds, str) else kinds:
            self.offers.add(f"{place} may be any {kind}")
            if is_input:
                for key in (*BOUNDS_BELOW, *BOUNDS_ABOVE):
                    # FastAPI writes bounds as doubles.
                    bound = float(schema[key]) * (1 if key in BOUNDS_ABOVE else -1) if key in schema else float("inf")
                    self.bounds[place, f"{key} of {kind}"].append(bound)
        if not is_input:
            self.offers |= {f"{place} always has {field}" for field in schema.get("required", ())}
        elif schema.get("type") == "object":
            self.needs[place].append(set(schema.get("required", ())))

        parts = [(place, form) for form in (*schema.get("anyOf", ()), *schema.get("oneOf", ()))]
        parts += [(f"{place} .{field}", inner) for field, inner in schema.get("properties", {}).items()]
        parts += [(f"{place} [{index}]", inner) for index, inner in enumerate(schema.get("prefixItems", ()))]
        parts += [(f"{place} []", schema.get("items")), (f"{place} .*", schema.get("additionalProperties"))]
        for inner_place, inner in parts:
            if isinstance(inner, dict):
                self._schema(inner_place, inner, is_input, within)

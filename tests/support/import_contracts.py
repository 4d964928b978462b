"""A contract for import-linter, whose own wildcards cannot say "begins with an underscore"."""

from importlinter import Contract, ContractCheck, output


def owner_of(module):
    """The package to which a module is private, or None if it is public."""
    names = module.split(".")
    private = [depth for depth, name in enumerate(names) if name.startswith("_") and not name.startswith("__")]
    return ".".join(names[: private[-1]]) if private else None


class PrivateModules(Contract):
    def check(self, graph, verbose):
        trespasses = sorted(
            (importer, module)
            for module in graph.modules
            if (owner := owner_of(module))
            for importer in graph.find_modules_that_directly_import(module)
            if not f"{importer}.".startswith(f"{owner}.")
        )
        return ContractCheck(kept=not trespasses, metadata={"trespasses": trespasses})

    def render_broken_contract(self, check):
        for importer, module in check.metadata["trespasses"]:
            output.print_error(f"{importer} imports {module}, which is private to {owner_of(module)}")

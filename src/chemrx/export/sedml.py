"""The deterministic time courses of the exported models, as a SED-ML experiment."""

from collections.abc import Sequence
from typing import Any

import libsedml

from chemrx.export.layout import column_id
from chemrx.export.models import Exported

POINTS = 201
_CVODE = "KISAO:0000019"
# Relative tolerance, absolute tolerance, and most steps.
_SOLVER = {"KISAO:0000209": "1e-10", "KISAO:0000211": "1e-12", "KISAO:0000415": "200000"}
_TARGET = "/sbml:sbml/sbml:model/sbml:listOf{}/sbml:{}[@id='{}']"


def sedml_text(models: Sequence[Exported]) -> str:
    """Level 1 version 3: a task, a report and a plot for each model and symbol."""
    document = libsedml.SedDocument(1, 3)
    first = models[0].model.document()
    document.getNamespaces().add(first.getSBMLNamespaces().getURI(), "sbml")
    for exported in models:
        _add_simulation(document, f"{exported.name}_course", exported.until)
        for variant, (symbol, model) in exported.variants().items():
            entry = document.createModel()
            entry.setId(variant)
            entry.setLanguage("urn:sedml:language:sbml")
            entry.setSource(f"{exported.name}.xml")
            if symbol is not None:
                change = entry.createChangeAttribute()
                change.setTarget(
                    _TARGET.format("Parameters", "parameter", exported.symbol) + "/@value"
                )
                change.setNewValue(str(symbol))
            task = document.createTask()
            task.setId(f"{variant}_task")
            task.setModelReference(variant)
            task.setSimulationReference(f"{exported.name}_course")
            _add_outputs(document, variant, list(model.network.amounts))
    return str(libsedml.writeSedMLToString(document))


def _add_simulation(document: Any, name: str, until: float) -> None:
    course = document.createUniformTimeCourse()
    course.setId(name)
    course.setInitialTime(0)
    course.setOutputStartTime(0)
    course.setOutputEndTime(until)
    course.setNumberOfPoints(POINTS - 1)
    algorithm = course.createAlgorithm()
    algorithm.setKisaoID(_CVODE)
    for term, value in _SOLVER.items():
        setting = algorithm.createAlgorithmParameter()
        setting.setKisaoID(term)
        setting.setValue(value)


def _add_outputs(document: Any, variant: str, species: list[str]) -> None:
    report, plot = document.createReport(), document.createPlot2D()
    report.setId(f"{variant}_report")
    plot.setId(f"{variant}_plot")
    plot.setName(f"{variant} (simulated)")
    for index, name in [(None, "time"), *enumerate(species)]:
        column = column_id(variant, index)
        generator = document.createDataGenerator()
        generator.setId(column)
        generator.setName(name)
        generator.setMath(libsedml.parseL3Formula(f"{column}_value"))
        variable = generator.createVariable()
        variable.setId(f"{column}_value")
        variable.setTaskReference(f"{variant}_task")
        data = report.createDataSet()
        data.setId(f"{column}_data")
        data.setLabel(name)
        data.setDataReference(column)
        if index is None:
            variable.setSymbol("urn:sedml:symbol:time")
            continue
        variable.setTarget(_TARGET.format("Species", "species", name))
        curve = plot.createCurve()
        curve.setId(f"{column}_curve")
        curve.setName(name)
        curve.setLogX(False)
        curve.setLogY(False)
        curve.setXDataReference(column_id(variant, None))
        curve.setYDataReference(column)

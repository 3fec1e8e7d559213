"""A part of your own, drawn with Gmsh: a drilled shaft is quenched in oil. All inputs are assumed."""

import gmsh
from mpi4py import MPI

import fem_thermal as ft

if MPI.COMM_WORLD.rank == 0:
    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    occ = gmsh.model.occ
    shaft = occ.addCylinder(0, 0, 0, 0, 0, 80, 20)
    hole = occ.addCylinder(-25, 0, 40, 50, 0, 0, 6)
    occ.cut([(3, shaft)], [(3, hole)])
    occ.synchronize()
    gmsh.model.addPhysicalGroup(3, [tag for _, tag in gmsh.model.getEntities(3)], name="shaft")
    gmsh.option.setNumber("Mesh.MeshSizeMax", 4)
    gmsh.model.mesh.generate(3)
    gmsh.write("shaft.msh")
    gmsh.finalize()

boiling = ft.Table(
    [["20 degC", 300], ["300 degC", 600], ["500 degC", 3000], ["700 degC", 400], ["900 degC", 300]]
)
case = ft.Case(
    title="A drilled shaft, quenched in oil",
    assumed=["The oil's h(T) is made up."],
    mesh=ft.Mesh(file="shaft.msh", unit="mm"),
    materials={"steel": ft.Material(from_="en1993-carbon-steel")},
    bodies={"shaft": ft.Body(material="steel", initial="850 degC")},
    boundary=[ft.Boundary(on="*", convection=ft.Convection(h=boiling, ambient="60 degC"))],
    time=ft.Time(end="2 min", tolerance="2 K", outputs=["30 s"]),
    probes={"core": ["0 mm", "0 mm", "20 mm"]},
    answers={"core_rate": ft.CoolingRate(title="Cooling of the core, first minute", probe="core", to="60 s")},
)
result = ft.solve(case, out="shaft-results", overwrite=True)
if MPI.COMM_WORLD.rank == 0:
    print(result.summary["answers"]["core_rate"]["text"], "- see shaft-results/report.html")

"""D-Wave, IonQ and remote Qiskit back ends, behind one guard on spending and one store of jobs."""

* An invented feed blend: the cheapest 100 kg with enough protein and not too much fibre.
NAME          BLEND
ROWS
 N  cost
 E  weight
 G  protein
 L  fibre
COLUMNS
    maize     cost      0.2            weight    1
    maize     protein   0.087          fibre     0.023
    soy       cost      0.45           weight    1
    soy       protein   0.441          fibre     0.063
    bran      cost      0.12           weight    1
    bran      protein   0.153          fibre     0.109
RHS
    RHS       weight    100            protein   20
    RHS       fibre     6
BOUNDS
 UP BND       soy       40
ENDATA

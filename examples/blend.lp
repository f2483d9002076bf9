\ An invented feed blend: the cheapest 100 kg with enough protein and not too much fibre.
Minimize
 cost: 0.2 maize + 0.45 soy + 0.12 bran
Subject To
 weight: maize + soy + bran = 100
 protein: 0.087 maize + 0.441 soy + 0.153 bran >= 20
 fibre: 0.023 maize + 0.063 soy + 0.109 bran <= 6
Bounds
 soy <= 40
End

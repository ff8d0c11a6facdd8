unit: [hour, GW, km, kilotons, megaEuro]

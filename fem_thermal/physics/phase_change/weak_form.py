"""What phase changes and reactions add to the variational problem of heat/weak_form.py.

They add no integral of their own. They change the enthalpy H and the conductivity λ in

    ∫ ∂H(T, X)/∂t v dx + ∫ λ(T, X) ∇T·∇v dx

through the fractions X_k, which lie between 0 and 1:

    H = ∫ ρ (c + Σ L_j df_j/dT) dT           sensible and latent heat    heat.storage.MaterialStorage
      + Σ X_k (∫ ρ (c_k − c) dT − Q_k)       reactions                   reacting.Reacting
    λ = (1 − X_k) λ + X_k λ_k, for each k    mixture rule                blended_conduction.BlendedConduction

The latent heat L_j is taken up as f_j rises linearly from 0 to 1 over its band of temperatures. A reaction releases
Q_k per volume at the temperature where its integral starts. Its product has the properties c_k and λ_k.

A fraction does not diffuse, so it obeys an ordinary differential equation at each node:

    dX/dt = (X_eq(T) − X)/τ                  relaxation to equilibrium   kinetics._Band
    dX/dt = k(T) (1 − X)ⁿ                    Arrhenius                   kinetics._Arrhenius
    X = 1 − exp(−(∫ k(T) dt)ⁿ)               JMAK                        kinetics._Jmak
    dX/dt = f(T, t, X)                       a user's rate               kinetics._RateLaw

Austenite decomposes by the additivity rule (austenite.Decomposition). Each X is a share of the austenite that is left:

    dX/dt = k(T) X^(0.4 (1 − X)) (1 − X)^(0.4 X)    pearlite and bainite, by Li et al.
    X = 1 − exp(−(∫ k(T) dt)ⁿ)                      the same from a TTT diagram, which gives k(T) and n(T)
    X = 1 − exp(−α (Ms − T_min))                    martensite, by Koistinen and Marburger

Within a step, T is taken to be linear in time at each node. The fractions at the end of the step are then functions of
the temperature there. So Newton's method solves for T alone, with dX/dT as a part of the heat capacity.
"""

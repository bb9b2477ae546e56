// Routes. The middleware asks before the handler runs.
permit (principal, action in [Action::"GET /documents/{id}", Action::"PUT /documents/{id}"], resource);

permit (principal, action == Action::"DELETE /documents/{id}", resource)
when { principal.roles.contains("admin") };

// A real resource. The handler asks, once it has loaded the document.
permit (principal, action == Action::"edit", resource is Document)
when { resource.owner == principal };
